"""Charts, each a plain Plotly specification: the page embeds it, and a notebook wraps it in a Figure."""
