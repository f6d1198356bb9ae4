"""Imported by the fork server, so that its children need not load modules and kernels."""

import tempfile

from long_studies_support import QUICK, make, simulate

import bayes_rs as brs

for policy in (brs.policies.KnowledgeGradient(), brs.policies.OCBA()):
    with tempfile.TemporaryDirectory() as folder:
        study = make(f"{folder}/study.db", policy=policy, preferences=brs.preferences.Fixed([0.5, 0.5]))
        study.run(simulate, 25).summary()
        brs.load(f"{folder}/study.db").result()
for options in ({}, QUICK):
    make(**options).run(simulate, 25)
del study
