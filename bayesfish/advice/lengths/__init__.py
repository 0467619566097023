"""An assessment from lengths alone: growth, mortality, spawning potential and advice."""
