//! The forms and limits of XML.

use crate::arxml_files::sample;
use crate::kit::*;

fn declared(encoding: &str) -> String {
    sample().replace("version=\"1.0\"", &format!("version='1.0' encoding='{encoding}'"))
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_encoding_and_spelling_gives_the_same_messages_and_lines() {
    let latin1 = |text: String| text.chars().map(|character| character as u8).collect::<Vec<u8>>();
    let prefixed = sample()
        .replace('<', "<ar:")
        .replace("<ar:/", "</ar:")
        .replace("<ar:?", "<?")
        .replace("xmlns", "xmlns:ar");
    let expected = format!("{:?}", read(&sample()).messages);
    let forms = [
        format!("\u{FEFF}{}", sample()).into_bytes(),
        utf16(&format!("\u{FEFF}{}", declared("UTF-16")), u16::to_le_bytes),
        utf16(&declared("UTF-16"), u16::to_be_bytes),
        latin1(declared("ISO-8859-1")),
        latin1(declared("UTF-8")),
        declared("ISO-8859-1").into_bytes(),
        declared("UTF-16").into_bytes(),
        prefixed.into_bytes(),
        sample().replace('\n', "\r\n\t ").into_bytes(),
        sample().replace('\n', "\r").into_bytes(),
        sample().replace("Größe", " Gr&#xF6;<![CDATA[ß]]><!-- note --><E>e</E>").into_bytes(),
        sample().replace("<AUTOSAR", "<!DOCTYPE AUTOSAR SYSTEM \"absent.dtd\"><AUTOSAR").into_bytes(),
    ];
    for (index, form) in forms.iter().enumerate() {
        let database = canmill_database::parse(form).unwrap_or_else(|error| panic!("form {index}: {error}"));
        assert_eq!(format!("{:?}", database.messages), expected, "form {index}");
    }
}

#[test]
fn a_declared_code_page_is_used() {
    let text = declared("GB2312").replace("Größe", "车速 &lt; &amp;").replace("Gerät", "").replace('µ', "");
    let database = canmill_database::parse(&encoding_rs::GBK.encode(&text).0).unwrap();
    assert_eq!(database.messages[0].signals[0].signal.comment, "车速 < &");
}

#[test]
fn entities_are_neither_expanded_nor_fetched() {
    let level = |n: u32| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10));
    let bomb = format!("<!ENTITY e0 \"ha\">{}", (1..=30).map(level).collect::<String>());
    for definitions in [&bomb, "<!ENTITY e30 SYSTEM \"Cargo.toml\">"] {
        for root in ["AUTOSAR", "NetworkDefinition"] {
            let text =
                format!("<?xml version=\"1.0\"?>\n<!DOCTYPE {root} [{definitions}]>\n<{root}>&e30;</{root}>");
            assert_eq!(refusal(&text), "line 2: the DOCTYPE defines entities, which are not read");
        }
    }
}

#[test]
fn faulty_xml_is_refused_with_its_line() {
    let attributes: String = (0..300).map(|number| format!(" a{number}=''")).collect();
    let tags: String = (0..70_000).map(|number| format!("<a{number}/>")).collect();
    for (rest, cause) in [
        ("<A></B></AUTOSAR>", "faulty XML"),
        ("<A b=1/></AUTOSAR>", "faulty XML"),
        ("&nbsp;</AUTOSAR>", "`&nbsp;` is no entity"),
        ("<A>text", "cut short: <A> of line 3 has no end"),
        ("</AUTOSAR><AUTOSAR/>", "a second root element"),
        (&"<A>".repeat(100_000), "deeper than the limit of 256"),
        (&format!("<A{attributes}/>"), "limit of 256 attributes"),
        (&tags, "limit of 65536 different tag names"),
    ] {
        let error = refusal(&format!("<AUTOSAR>\n\n{rest}"));
        assert!(error.starts_with("line 3: ") && error.contains(cause), "{error}");
    }
}
