"""The five stages, each a pure function of those before it, with the `Definition` that they
follow and the schemas that guard them.
"""
