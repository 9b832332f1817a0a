//! Where a library goes in an FMU, by what its own header says that it runs on.
//!
//! FMI 2.0.5 names the folders for x86, and gives every other processor FMI 3's "architecture-system".

/// One system's libraries.
pub struct System {
    pub extension: &'static str,
    /// In the folders for x86, and in the others.
    short_name: &'static str,
    name: &'static str,
    /// The numbers that its headers have for each of the `ARCHITECTURES`.
    machines: [u32; 4],
}

const ARCHITECTURES: [&str; 4] = ["x86", "x86_64", "aarch32", "aarch64"];
const LINUX: System =
    System { extension: "so", short_name: "linux", name: "linux", machines: [3, 62, 40, 183] };
const WINDOWS: System =
    System { extension: "dll", short_name: "win", name: "windows", machines: [0x14c, 0x8664, 0x1c4, 0xaa64] };
const MACOS: System = System {
    extension: "dylib",
    short_name: "darwin",
    name: "darwin",
    machines: [7, 0x100_0007, 12, 0x100_000c],
};

pub struct Platform {
    pub system: System,
    pub folder: String,
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u16::from_le_bytes(*bytes.get(offset..)?.first_chunk()?).into())
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

fn system_and_machine(library: &[u8]) -> Option<(System, u32)> {
    match library {
        [0x7f, b'E', b'L', b'F', ..] => Some((LINUX, u16_at(library, 18)?)),
        [b'M', b'Z', ..] => {
            let header = library.get(u32_at(library, 0x3c)? as usize..)?;
            Some((WINDOWS, u16_at(header.strip_prefix(b"PE\0\0")?, 0)?))
        }
        [0xce | 0xcf, 0xfa, 0xed, 0xfe, ..] => Some((MACOS, u32_at(library, 4)?)),
        // A universal library, which hosts on either processor look for in x86-64's folder.
        [0xca, 0xfe, 0xba, 0xbe, ..] => Some((MACOS, MACOS.machines[1])),
        _ => None,
    }
}

impl Platform {
    pub fn of(library: &[u8]) -> Option<Self> {
        let (system, machine) = system_and_machine(library)?;
        let folder = match ARCHITECTURES[system.machines.iter().position(|&own| own == machine)?] {
            "x86" => format!("{}32", system.short_name),
            "x86_64" => format!("{}64", system.short_name),
            other => format!("{other}-{}", system.name),
        };
        Some(Self { system, folder })
    }
}
