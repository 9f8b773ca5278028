//! The words with which the statements of a DBC file start.

/// The most frequent come first.
const KEYWORDS: [&str; 35] = [
    "BO_",
    "SG_",
    "CM_",
    "BA_",
    "VAL_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "SG_MUL_VAL_",
    "SIG_VALTYPE_",
    "VERSION",
    "NS_",
    "BS_",
    "BU_",
    "EV_",
    "VAL_TABLE_",
    "BO_TX_BU_",
    "SIG_GROUP_",
    "ENVVAR_DATA_",
    "EV_DATA_",
    "BA_REL_",
    "BA_DEF_REL_",
    "BA_DEF_DEF_REL_",
    "SGTYPE_",
    "SGTYPE_VAL_",
    "BA_DEF_SGTYPE_",
    "BA_SGTYPE_",
    "SIG_TYPE_REF_",
    "SIGTYPE_VALTYPE_",
    "NS_DESC_",
    "CAT_DEF_",
    "CAT_",
    "FILTER",
    "BU_SG_REL_",
    "BU_EV_REL_",
    "BU_BO_REL_",
];

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

/// An example of the statement, if it decides what a frame's bits mean.
pub fn usual_form(keyword: &str) -> Option<&'static str> {
    match keyword {
        "BO_" => Some("BO_ 256 Name: 8 Sender"),
        "SG_" => Some("SG_ Name : 0|16@1+ (0.1,0) [0|100] \"unit\" Receiver"),
        "SIG_VALTYPE_" => Some("SIG_VALTYPE_ 256 Name : 1;"),
        "SG_MUL_VAL_" => Some("SG_MUL_VAL_ 256 Name Multiplexer 1-3;"),
        _ => None,
    }
}
