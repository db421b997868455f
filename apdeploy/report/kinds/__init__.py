"""Each kind of scenario in words, and as the diagram that its plans are drawn on."""
