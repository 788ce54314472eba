"""What builds the manual's site. It reads jaxur's source and never imports it."""
