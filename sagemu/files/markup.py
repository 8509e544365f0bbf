"""XML and JSON from users' files. Entities are never expanded, and nesting is limited."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from sagemu.core.errors import InputError

MAX_NESTING = 100


def parse_xml(text: str, source: str) -> Element:
    """The root of a document, with namespaces taken off the tags."""
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except DefusedXmlException:
        raise InputError(f"{source} declares XML entities, which are not read. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"{source} is not valid XML ({error}). If it is cut short, download it again.") from None
    level, depth = [root], 0
    while level:
        if (depth := depth + 1) > MAX_NESTING:
            raise _too_deep(source)
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    return root


def parse_json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON ({error}). If it is cut short, download it again.") from None


def _too_deep(source: str) -> InputError:
    return InputError(f"{source} is nested over {MAX_NESTING} levels deep, the limit. Check that it is the right file.")
