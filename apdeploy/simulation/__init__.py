"""Trains and their radio links, in a closed loop (Wen 2017; Lyu 2020)."""
