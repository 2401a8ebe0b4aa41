"""Problems with linear constraints or total variation, for the general and audit suites."""
