"""Why a place has its level, and what is wrong with a study."""
