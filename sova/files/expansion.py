def expanded(document, catalogue, reader):
    return document
