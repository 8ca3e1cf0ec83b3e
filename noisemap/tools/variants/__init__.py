"""`noisemap variants`: a study's variants, compared with its base."""
