"""Each kind of scenario in words, and as the scenery that its plans are drawn on."""
