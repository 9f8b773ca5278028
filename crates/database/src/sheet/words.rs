//! The words that cells use for byte orders, types, frame formats and nodes' roles.

use canmill_layout::Encoding;

use super::superscripts::is_raised;
use crate::StartBits;

/// Text with the full-width forms and the dashes of word processors as their ASCII twins.
pub fn half_width(text: &str) -> String {
    const FULL_WIDTH_SHIFT: u32 = 0xFEE0;
    let plain = |letter: char| match letter {
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(u32::from(letter) - FULL_WIDTH_SHIFT).unwrap_or(letter),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '\u{A0}' | '\u{2009}' | '\u{202F}' | '\u{3000}' => ' ',
        _ => letter,
    };
    text.chars().map(plain).collect()
}

/// The letters and digits of a text, in lower case and with umlauts spelled out.
pub fn key(text: &str) -> String {
    let mut key = String::new();
    let letters = text.chars().filter(|&letter| letter.is_alphanumeric() && !is_raised(letter));
    for letter in letters.flat_map(char::to_lowercase) {
        match letter {
            'ä' => key.push_str("ae"),
            'ö' => key.push_str("oe"),
            'ü' => key.push_str("ue"),
            'ß' => key.push_str("ss"),
            _ => key.push(letter),
        }
    }
    key
}

pub fn is_one_of(key: &str, words: &str) -> bool {
    words.split_whitespace().any(|word| word == key)
}

fn mentions(key: &str, words: &str) -> bool {
    words.split_whitespace().any(|word| key.contains(word))
}

/// Whether a cell only says that it is empty.
pub fn is_placeholder(text: &str) -> bool {
    let is_dashes = text.chars().all(|letter| matches!(letter, '-' | '–' | '—' | '－' | '/' | '\\'));
    is_dashes
        || ["n/a", "n.a.", "na", "none", "<none>", "null", "nan", "无"]
            .iter()
            .any(|word| text.eq_ignore_ascii_case(word))
}

pub fn yes_or_no(text: &str) -> Option<bool> {
    let key = key(text);
    if is_one_of(&key, "yes y true 1 x ja j wahr 是 有") || ["✓", "✔", "√"].contains(&text) {
        return Some(true);
    }
    is_one_of(&key, "no n false 0 nein falsch 否").then_some(false)
}

/// What a cell says of a signal's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Intel,
    /// With the way of counting its start bit, if that is said too.
    Motorola(Option<StartBits>),
}

/// The byte order that a word names beyond doubt.
pub fn order(text: &str) -> Option<Order> {
    let key = key(text);
    let is_intel =
        mentions(&key, "intel littleendian 小端 英特尔") || is_one_of(&key, "i le little lsbfirst lsbmsb");
    let is_motorola = mentions(&key, "motorola motorolla bigendian 大端 摩托罗拉");
    // Vector's "Motorola backward" and "Intel sequential" count in yet other ways.
    if mentions(&key, "backward") || is_intel && (is_motorola || key.contains("sequential")) {
        return None;
    }
    if is_intel {
        return Some(Order::Intel);
    }
    if is_motorola {
        // "MSB first" is said of every Motorola signal, whatever its start bit.
        return Some(Order::Motorola(StartBits::named_in(&key).filter(|_| !key.contains("first"))));
    }
    is_one_of(&key, "m be big mot moto msbfirst msblsb").then_some(Order::Motorola(None))
}

/// What a cell says of a signal's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SignalType {
    /// `None` for a word such as `int`, which people use with and without a sign.
    pub encoding: Option<Encoding>,
    pub bits: Option<u32>,
}

pub fn signal_type(text: &str) -> Option<SignalType> {
    let key = key(text);
    let digits: String = key.chars().filter(char::is_ascii_digit).collect();
    let letters: String = key.chars().filter(|letter| !letter.is_ascii_digit()).collect();
    let word = letters.strip_suffix("bit").filter(|word| !word.is_empty()).unwrap_or(&letters);
    let word = word.strip_prefix("bit").filter(|word| !word.is_empty()).unwrap_or(word);
    let mut bits = digits.parse().ok().filter(|bits| (1..=64).contains(bits));
    let is_unsigned = text == "+"
        || mentions(word, "unsigned notsigned nonsigned 无符号 没有符号 非有符号")
        || mentions(word, "ohnevorzeichen keinvorzeichen nichtvorzeichen vorzeichenlos")
        || is_one_of(
            word,
            "u uint uintt usint udint ulint unsign uchar ubyte ushort uword ulong byte word dword unm enm bln pkt asc",
        );
    let encoding = if is_unsigned {
        Some(Encoding::Unsigned)
    } else if is_one_of(word, "bool boolean bit flag 布尔") {
        bits = Some(1);
        Some(Encoding::Unsigned)
    } else if is_one_of(
        word,
        "enum enumeration enumerated bitfield bitmap bitmask binary hex ascii string bytes raw 枚举",
    ) {
        bits = None;
        Some(Encoding::Unsigned)
    } else if mentions(word, "signed 有符号 mitvorzeichen vorzeichenbehaftet scomplement zweierkomplement")
    {
        bits = bits.filter(|_| !word.contains("complement"));
        Some(Encoding::Signed)
    } else if is_one_of(word, "s sint dint lint sbyte sword slong snm")
        || is_one_of(word, "i int intt") && bits.is_some()
    {
        Some(Encoding::Signed)
    } else if mentions(word, "float double ieee 浮点 gleitkomma") || is_one_of(word, "f real lreal single")
    {
        bits = bits.or(word.contains("double").then_some(64));
        Some(Encoding::Float)
    } else if is_one_of(word, "int integer short long char number numeric ganzzahl 整型") {
        None
    } else {
        return None;
    };
    Some(SignalType { encoding, bits })
}

/// What a cell says of a message's frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FrameFormat {
    pub is_extended: Option<bool>,
    pub is_fd: bool,
    pub is_j1939: bool,
}

pub fn frame_format(text: &str) -> Option<FrameFormat> {
    let key = key(text);
    let is_j1939 = key.contains("j1939");
    let is_extended = if is_j1939
        || mentions(&key, "extend erweitert 29bit 扩展 20b")
        || is_one_of(&key, "ext xtd 29 canext")
    {
        Some(true)
    } else {
        (mentions(&key, "standard 11bit 标准 20a") || is_one_of(&key, "std 11 canstd")).then_some(false)
    };
    let is_fd = key.contains("canfd") || key.starts_with("fd") || key.ends_with("fd");
    let is_known = is_extended.is_some() || is_fd || is_one_of(&key, "can classic classiccan");
    is_known.then_some(FrameFormat { is_extended, is_fd, is_j1939 })
}

/// What a node does with a message or a signal.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    pub sends: bool,
    pub receives: bool,
}

pub fn role(text: &str) -> Option<Role> {
    let key = key(text);
    let does_both = is_one_of(&key, "sr rs txrx rxtx tr rt se es");
    let sends = does_both || is_one_of(&key, "s t tx send sender transmit 发 发送");
    let receives = does_both || is_one_of(&key, "r e rx receive receiver empfaenger 收 接收");
    (sends || receives).then_some(Role { sends, receives })
}
