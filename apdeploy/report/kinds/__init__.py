"""The wording and the line diagram for each kind of scenario."""
