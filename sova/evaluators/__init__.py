"""Methods that predict how much each characteristic varies, one a file."""
