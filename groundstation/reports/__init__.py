"""HTML pages, JUnit files and exports."""
