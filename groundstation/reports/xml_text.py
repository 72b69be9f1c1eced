"""Text from outside, made fit for an XML file."""

import re

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """XML cannot hold control characters, even escaped. The writer escapes the rest."""
    return _NOT_XML.sub("\ufffd", text)
