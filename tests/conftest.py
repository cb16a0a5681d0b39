"""What holds for the whole suite."""


def pytest_collection_modifyitems(items):
    """Once JAX runs, it warns of every fork. So the layers come last."""
    items.sort(key=lambda item: item.path.name == "test_layers.py")
