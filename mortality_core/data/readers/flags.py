"""The command line's flags that the reader's messages name, each with what the Data page calls its control."""

from mortality_core._util.messages import either

AGE_BASIS = either("--age-basis", "“Ages are”")
COLUMNS = either("--columns", "the columns' roles")
DATA_SEX = either("--data-sex", "“Sex of the table”")
DATA_YEAR = either("--data-year", "“Year of the table”")
DURATION = either("--duration", "“Select table: policy year”")
ENCODING = either("--encoding", "“Encoding”")
LAST_AGE = either("--last-age", "“The last age is”")
MEASURE = either("--measure", "“Unnamed values are”")
PER = either("--per", "“Rates are given”")
RANGES = either("--ranges", "“The recipe reads”")
SEXES = either("--sexes", "“Sex written”")
SHEET = either("--sheet", "“Sheets to read”")
