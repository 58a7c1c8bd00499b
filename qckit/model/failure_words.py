"""How laboratories say that a test failed, be it in a column of statuses or in place of the result."""

# Every space is optional, so that the words are also found in text that has lost its spacing.
FAILURE_WORDS = (
    r"fail(?:s|ed|ure)?|oo[ste]|out[ -]?of[ -]?(?:spec(?:ification)?s?|limits?|tolerance|trend)|"
    r"(?:exceeds|outside) ?(?:the ?)?(?:spec(?:ification)?s?|limits?)|"
    r"(?:does ?|did ?)?not ?(?:conform(?:ing)?|compl(?:y|iant)|ok|mee?t|pass(?:ed)?|(?:with)?in ?spec(?:ification)?)|"
    r"non[ -]?(?:conform(?:s|ing|e)?|compliant)|nok|entspricht ?nicht|n\.? ?i\.? ?o\.?"
)
