"""What a page calls the values of the readers' answers, and the roles on a grid."""

QUANTITY_CAPTIONS = {
    "q": "q, probability of death",
    "m": "m, central death rate",
    "p": "p, probability of survival",
    "lx": "lx, survivors",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "january-population": "Population on 1 January",
}
SEX_CAPTIONS = {"male": "Males", "female": "Females", "total": "Both sexes"}
SCALE_CAPTIONS = {1: "As they are", 100: "Per cent", 1000: "Per 1,000", 10000: "Per 10,000", 100000: "Per 100,000"}
DECIMAL_CAPTIONS = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}

# The roles of a table's labels and of its values, as its columns and the marks on its grid have them.
LABEL_ROLES = {
    "age": "Ages",
    "year": "Years",
    "sex": "Sexes",
    "population": "Population names",
    "birth-year": "Years of birth",
    "duration": "Policy years",
    "measure": "Names of measures",
    "code": "Population codes",
    "part": "Months or causes, which add up",
}
VALUE_ROLES = QUANTITY_CAPTIONS | {"ax": "ax, years lived by those who die", "value": "Values, not sure which"}
ROLE_CAPTIONS = (
    LABEL_ROLES
    | VALUE_ROLES
    | {"initial": "Initial exposure", "improvement": "Improvements", "ignore": "Ignore"}
    | {sex: f"Values, {caption.lower()}" for sex, caption in SEX_CAPTIONS.items()}
    | {
        f"{role}:{sex}": f"{VALUE_ROLES[role].split(',')[0]}, {sex}"
        for role in (*QUANTITY_CAPTIONS, "ax")
        for sex in SEX_CAPTIONS
    }
)

_SCRIPTS = {
    "utf-8": "Unicode",
    "utf-16": "Unicode",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
}
ENCODING_CAPTIONS = {encoding: f"{script} ({encoding})" for encoding, script in _SCRIPTS.items()}
