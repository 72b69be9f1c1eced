"""The papers' experiments, run on the product's own navigation code."""
