"""`noisemap verify`: the standards' test cases."""
