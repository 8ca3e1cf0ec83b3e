"""The standards' test cases, run through the code that maps use."""
