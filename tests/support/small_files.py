"""One small table of q, for ages 60 to 65, in each format whose parser or scan is our own."""

import json
import struct

from tests.support import workbooks

AGES = list(range(60, 66))
Q = [round(0.008 * 1.1**step, 5) for step in range(len(AGES))]


def _integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _r_text(text):
    return _integers(0x40009, len(text)) + text.encode()


def _r_pairs(pairs):
    tagged = (_integers(0x402, 1) + _r_text(name) + value for name, value in pairs.items())
    return b"".join(tagged) + _integers(254)


def r_vector(values, **attributes):
    """Return texts, numbers, or a list of objects that are already written, as R serialises them."""
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(_r_text, values))
    elif isinstance(values[0], int):
        kind, body = 13, _integers(*values)
    else:
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    written = _r_pairs({name.replace("_", "."): value for name, value in attributes.items()}) if attributes else b""
    return _integers(kind | (0x200 if attributes else 0), len(values)) + body + written


def r_list(members, **attributes):
    return r_vector(list(members.values()), names=r_vector(list(members)), **attributes)


def r_run(length, start):
    """Return R's short form of start:(start + length - 1)."""
    form = _integers(2, 1) + _r_text("compact_intseq") + _integers(254)
    return _integers(238) + form + r_vector([float(length), float(start), 1.0]) + _integers(254)


def rds(item):
    return b"X\n" + _integers(2, 0x40000, 0x20300) + item


def r_files():
    sex = r_vector([1] * 6, levels=r_vector(["male"]))
    year = r_vector([17897.0] * 6, **{"class": r_vector(["Date"])})
    frame = r_list({"age": r_run(6, 60), "sex": sex, "year": year, "qx": r_vector(Q)}, row_names=r_run(6, 1))
    labels = r_list({"age": r_vector(list(map(str, AGES))), "year": r_vector(["2019"])})
    matrix = r_vector(Q, dim=r_vector([6, 1]), dimnames=labels)
    axes = {"age": r_vector(AGES), "year": r_vector([2019])}
    demogdata = r_list(axes | {"type": r_vector(["mortality"]), "rate": r_list({"male": matrix})})
    return [rds(frame), rds(r_list({"qx": matrix})), rds(demogdata), b"RDX2\n" + rds(_r_pairs({"table": frame}))]


def pc_axis_files():
    ages = ",".join(f'"{age}"' for age in AGES)
    head = (
        'CHARSET="ANSI";\nCODEPAGE="utf-8";\nTITLE="Probability of death";\nUNITS="rate";\nSTUB="age";\n'
        f'HEADING="year";\nVALUES("age")={ages};\nVALUES("year")="2019";\n'
    )
    keyed = "\n".join(f'"{age}",{q}' for age, q in zip(AGES, Q, strict=True))
    return [
        f"{head}DATA=\n{' '.join(map(str, Q))};\n".encode(),
        f'{head}CODES("age")={ages};\nKEYS("age")=CODES;\nDATA=\n{keyed};\n'.encode(),
    ]


def xtbml(name="A table", description="Basis: Age Last Birthday.", kind="Insured Lives Mortality", select=False):
    def table(axes, values):
        names = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        about = f"<ScalingFactor>0</ScalingFactor><TableDescription>{description}</TableDescription>{names}"
        return f"<Table><MetaData>{about}</MetaData><Values>{values}</Values></Table>"

    pairs = list(zip(AGES, Q, strict=True))
    tables = table(["Age"], "<Axis>" + "".join(f'<Y t="{age}">{q}</Y>' for age, q in pairs) + "</Axis>")
    if select:
        rows = (f'<Axis t="{age}"><Axis><Y t="1">{q / 2}</Y><Y t="2">{q}</Y></Axis></Axis>' for age, q in pairs)
        tables = table(["Age", "Duration"], "".join(rows)) + tables
    about = f"<ContentType>{kind}</ContentType><TableName>{name}</TableName>"
    return f"<XTbML><ContentClassification>{about}</ContentClassification>{tables}</XTbML>".encode()


def soa_csv():
    head = (
        "Table Name:,A table\nTable Identity:,1\nContent Type:,Life Table\n\nTable # ,1\n"
        "Table Description:,Males. Basis: Age Nearest Birthday.\nScaling Factor:,0\n"
        "Row->AxisName:,Age\nRow->MaxScaleValue:,65\n\nRow\\Column,1\n"
    )
    return (head + "".join(f"{age},{q}\n" for age, q in zip(AGES, Q, strict=True))).encode()


def json_stat_documents():
    ages = {"index": {str(age): place for place, age in enumerate(AGES)}, "label": {"60": "60 years"}}
    dimensions = {"age": {"label": "Age", "category": ages}, "year": {"category": {"index": ["2019"]}}}
    shape = {"id": ["age", "year"], "size": [6, 1]}
    return [
        {"label": "Probability of death", **shape, "dimension": dimensions, "value": Q},
        {"dataset": {"label": "Probability of death", "dimension": dimensions | shape, "value": dict(enumerate(Q))}},
    ]


def json_documents():
    pairs = list(zip(AGES, Q, strict=True))
    records = [{"age": age, "qx": q} for age, q in pairs]
    ine = [
        {
            "Nombre": f"Madrid. Hombres. {age} años. Riesgo de muerte. ",
            "MetaData": [{"T3_Variable": "Sexo", "Nombre": "Hombres"}],
            "Data": [{"Fecha": 1546297200000, "FK_Periodo": 28, "Anyo": 2019, "Valor": 1000 * q, "Secreto": False}],
        }
        for age, q in pairs
    ]
    px_web = {
        "columns": [{"text": "age", "type": "d"}, {"text": "qx", "type": "c"}],
        "data": [{"key": [str(age)], "values": [str(q)]} for age, q in pairs],
    }
    plain = [{"year": 2019, "value": records}, {"age": AGES, "qx": Q}, {"qx": {"male": dict(pairs)}}]
    nested = [[{"sex": "male", "rates": records}], {"columns": ["qx"], "index": AGES, "data": [[q] for q in Q]}]
    return [ine, px_web, records, [["age", "qx"], *pairs], *plain, *nested]


def by_kind():
    rows = [["age", "qx"], *map(list, zip(AGES, Q, strict=True))]
    sheets = {"table": rows, "notes": [["check", workbooks.Error("#REF!")], ["sum", workbooks.Error("#N/A")]]}
    return {
        "r": r_files(),
        "pc-axis": pc_axis_files(),
        "xtbml": [xtbml(description="Basis: Age Exact."), xtbml(description="q[x-t]+t", select=True)],
        "soa-csv": [soa_csv()],
        "json-stat": [json.dumps(document).encode() for document in json_stat_documents()],
        "json": [json.dumps(document).encode() for document in json_documents()],
        "workbook": [write(sheets, hidden_rows=[1]) for write in workbooks.WRITERS.values()],
    }
