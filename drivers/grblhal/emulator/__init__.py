"""A grblHAL controller in software, held against recordings of the real firmware."""
