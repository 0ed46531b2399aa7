"""Named fixtures, written out as the plain locators and sources that a user could have typed."""
