"""From a model to its response: assembly, statics, modes, time histories and ensembles."""
