//! The readers of ARXML, KCD and SYM. Expected values are worked out from each format's rules.

mod arxml;
mod arxml_files;
mod arxml_pdus;
mod arxml_scales;
mod damage;
mod kcd;
mod kit;
mod sym;
mod xml;
