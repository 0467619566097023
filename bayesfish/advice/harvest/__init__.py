"""From a stock's draws to catches: populations, harvest rules, projections and advice."""
