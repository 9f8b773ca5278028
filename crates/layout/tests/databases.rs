//! From a database file to the layout that decodes its messages.

use canmill_layout::Layout;

#[test]
fn a_fault_of_multiplexing_names_the_signal_as_the_file_does() {
    let dbc = "BO_ 1 M: 8 X\n SG_ Channel m1 : 0|8@1+ (1,0) [0|0] \"\" X\n";
    let (layout, warnings) = Layout::from_dbc(dbc).unwrap();
    assert_eq!(layout.frames[0].signals[0].name, "Channel_");
    assert!(warnings[0].starts_with("line 2: `Channel` is multiplexed"), "{warnings:?}");

    let error = Layout::from_dbc(&format!("{dbc}SG_MUL_VAL_ 1 Channel Channel 1-1;")).unwrap_err();
    assert_eq!(error.to_string(), "line 2: `Channel` is multiplexed by itself");
}
