//! The `file:` URI that a host gives for the resources, in each of the forms that hosts use.

use std::path::PathBuf;

fn begins_with_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic())
}

pub(super) fn folder(uri: &str, is_windows: bool) -> PathBuf {
    let rest = match uri.split_at_checked("file:".len()) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file:") => rest,
        _ => uri,
    };
    let rest = rest.strip_prefix("//localhost").filter(|path| path.starts_with('/')).unwrap_or(rest);
    let path = percent_encoding::percent_decode_str(rest).decode_utf8_lossy();
    if !is_windows {
        return path.strip_prefix("//").unwrap_or(&path).into();
    }
    let path = path.replace('/', "\\");
    let bare = path.trim_start_matches('\\');
    match path.len() - bare.len() {
        _ if begins_with_drive(bare) => bare.into(),
        // A share, whose host comes as the URI's own, or in its path after an empty one.
        2 | 4.. => format!("\\\\{bare}").into(),
        3 => format!("\\{bare}").into(),
        _ => path.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::folder;

    #[test]
    fn each_form_names_its_folder() {
        for uri in
            ["file:///C:/a%20b", "file:/C:/a%20b", "file://C:/a b", "FILE://localhost/C:/a%20b", r"C:\a b"]
        {
            assert_eq!(folder(uri, true).as_os_str(), r"C:\a b", "{uri}");
        }
        for uri in ["file://rig/a%20b", "file:////rig/a%20b", "file://///rig/a%20b", r"file:///\\rig\a b"] {
            assert_eq!(folder(uri, true).as_os_str(), r"\\rig\a b", "{uri}");
        }
        assert_eq!(folder("file://localhost2/a", true).as_os_str(), r"\\localhost2\a");
        for uri in ["file:///tmp/a%20b", "file:/tmp/a%20b", "file://localhost/tmp/a%20b", "/tmp/a b"] {
            assert_eq!(folder(uri, false).as_os_str(), "/tmp/a b", "{uri}");
        }
    }
}
