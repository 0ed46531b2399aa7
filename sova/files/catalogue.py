class Catalogue:
    folder = None
    used = {}

    def __init__(self, folder=None, texts=None):
        pass

    @classmethod
    def of(cls, document, file):
        return cls()
