"""Ensembles of outbreaks and the engines that compute them."""
