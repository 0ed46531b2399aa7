// Long tables and lists show their first rows, and a button unfolds the rest.
for (const folded of document.querySelectorAll(".folded")) {
  const control = (folded.closest(".scroll") ?? folded).nextElementSibling;
  control.querySelector("button").addEventListener("click", () => {
    folded.hidden = false;
    control.remove();
  });
}
