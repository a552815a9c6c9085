"""The pages that test a plan: sensitivity, out of sample, gamma, comparison and methods."""
