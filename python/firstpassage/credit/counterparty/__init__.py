"""Counterparty risk on trades whose stock moves with the seller's credit."""
