"""Interventions, lowered to a few mechanisms that both engines share."""
