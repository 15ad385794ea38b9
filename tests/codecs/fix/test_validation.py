from pathlib import Path

import pytest

from strikegate.codecs.fix import errors
from strikegate.codecs.fix.dictionary import load_dictionary
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.formats import is_well_formed
from strikegate.codecs.fix.message import decode
from strikegate.codecs.fix.validation import DictionaryValidator
from strikegate.errors import InputError
from tests.session.rig import Rig, enclose, settings

SMALL = Path(__file__).with_name("small.xml")


def field_error(body, msg_type="D", **switches):
    dictionary = load_dictionary(str(SMALL))
    raw = enclose(f"35={msg_type}|34=2|49=A|52=20270301-02:00:00|56=B|{body}")
    try:
        DictionaryValidator(dictionary, dictionary, **switches).check(decode(raw))
    except FieldError as error:
        return error.tag, error.reason
    return None


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("11=a|", None),
        ("18=G 6|38=.5|11=a|453=0|", None),
        ("11=a|453=2|448=x|452=1|802=2|523=s|523=t|448=y|447=D|452=3|54=1|", None),
        ("54=1|", (11, errors.REQUIRED_TAG_MISSING)),
        ("11=a|999=x|", (999, errors.INVALID_TAG)),
        ("11=a|108=30|", (108, errors.TAG_NOT_IN_MESSAGE)),
        ("11=a|448=x|", (448, errors.TAG_NOT_IN_MESSAGE)),
        ("11=a|11=b|", (11, errors.TAG_REPEATED)),
        ("11=a|54=3|", (54, errors.VALUE_INCORRECT)),
        ("11=a|18=6 Z|", (18, errors.VALUE_INCORRECT)),
        ("11=a|38=1e3|", (38, errors.INCORRECT_FORMAT)),
        ("11=a|453=2|448=x|452=1|", (453, errors.GROUP_COUNT_INCORRECT)),
        ("11=a|453=1|448=x|452=1|802=2|523=s|", (802, errors.GROUP_COUNT_INCORRECT)),
        ("11=a|453=1|448=x|", (452, errors.REQUIRED_TAG_MISSING)),
        ("11=a|453=1|452=1|448=x|", (452, errors.GROUP_OUT_OF_ORDER)),
        ("11=a|453=1|448=x|452=1|447=D|", (447, errors.GROUP_OUT_OF_ORDER)),
        ("11=a|453=1|448=x|452=1|452=2|", (452, errors.TAG_REPEATED)),
    ],
)
def test_an_order_against_the_dictionary(body, expected):
    assert field_error(body) == expected


def test_an_undefined_type():
    assert field_error("", "F") == (35, errors.INVALID_MSG_TYPE)


def test_each_switch_overlooks_only_its_own_error():
    assert field_error("11=a|453=1|448=x|7000=?|452=1|", user_defined_fields=False) is None
    assert field_error("11=a|999=x|", user_defined_fields=False) == (999, errors.INVALID_TAG)
    assert field_error("11=a|999=x|108=30|", allow_unknown_fields=True) is None
    assert field_error("11=a|7000=x|", allow_unknown_fields=True) == (7000, errors.INVALID_TAG)
    assert field_error("11=a|453=1|448=x|452=1|447=D|", fields_out_of_order=False) is None


def test_a_session_reads_its_dictionarys_own_data_fields():
    peer = Rig(settings(dictionary=str(SMALL))).log_on()
    assert peer.ask("D", "11=a|6001=6|6005=x|54=9|") == ["35=8|34=2|11=a"]
    assert peer.ask("D", "11=b|54=9|") == ["35=3|34=3|45=3|371=54|372=D|373=5"]
    assert peer.ask("D", "11=c|54=1|") == ["35=8|34=4|11=c"]
    assert peer.ask("D", "11=d|6001=2|6005=x|")[0].startswith("35=3|34=5|45=5|371=6001|372=D|373=5")


@pytest.mark.parametrize(
    ("kind", "good", "bad"),
    [
        ("PRICE", "0023. -0.5 .5", "+1 1_0 NaN 1e-05 . - 1.2.3"),
        ("SEQNUM", "007", "-1 1.0"),
        ("BOOLEAN", "Y N", "y YES"),
        ("MONTHYEAR", "202703 20270331 202703w2", "202713 202703w6 2027"),
        ("UTCTIMEONLY", "23:59:60 01:02:03.004", "24:00:00 01:02"),
        ("LOCALMKTDATE", "20280229", "20270229"),
        ("TZTIMESTAMP", "20270301-07:39Z 20270301-15:39:01+08", "20270301"),
    ],
)
def test_formats(kind, good, bad):
    assert all(is_well_formed(kind, value) for value in good.split())
    assert not any(is_well_formed(kind, value) for value in bad.split())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</fix>", "", "no element found"),
        ('number="11" name="ClOrdID"', 'number="11" name="Other"', "field ClOrdID is used but not"),
        ('<field name="OrderQty" required="Y"/>', '<component name="Size"/>', "contains itself"),
        ('<field name="PartySubID" required="N"/>', '<component name="Parties"/>', "16 deep"),
        (' msgtype="D"', "", "<message> has no msgtype"),
    ],
)
def test_a_faulty_dictionary_is_named_with_the_cause(tmp_path, old, new, cause):
    path = tmp_path / "faulty.xml"
    path.write_text(SMALL.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"faulty.xml: .*{cause}"):
        load_dictionary(str(path))
