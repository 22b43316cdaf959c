"""Every figure, and the HTML report: one file that needs no network and runs no script."""
