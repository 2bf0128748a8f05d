"""Solvers. Each answers one question: for these nodes, is σ at most the limit, and what is u?"""
