"""Choose a scikit-learn model on accuracy and latency, by racing the models on batches of test images."""

import time

import numpy as np
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import bayes_rs as brs

images, test_images, digits, test_digits = train_test_split(
    *load_digits(return_X_y=True), test_size=0.5, random_state=0
)
batches = np.array_split(np.arange(len(test_digits)), 100)
models = {
    "ridge": RidgeClassifier(),
    "naive Bayes": GaussianNB(),
    "tree": DecisionTreeClassifier(random_state=0),
    "forest": RandomForestClassifier(30, random_state=0),
    "support vectors": SVC(),
}
for model in models.values():
    model.fit(images, digits)


def evaluate(trial: brs.Trial) -> dict[str, float]:
    rows, start = batches[trial.instance], time.perf_counter()
    predicted = models[trial.alternative].predict(test_images[rows])
    return {"latency": 1000 * (time.perf_counter() - start), "accuracy": np.mean(predicted == test_digits[rows])}


study = brs.Study(
    list(models),
    {
        "accuracy": brs.Attribute(worst=0.8, best=1.0),
        "latency": brs.Attribute(worst=10, best=0.1, log=True, unit="ms"),
    },
    brs.preferences.Statements("accuracy >= latency"),
    instances=range(len(batches)),
    seed=1,
)
print(study.run(evaluate, budget=len(models) * len(batches), stop=brs.stop.Confidence(0.95, 0.01)))
