"""Access points under fast fading."""
