//! The memory that this process may use: the machine's, or less under a Linux control group, by
//! which Slurm, Docker and systemd limit a job. Exceeding such a limit kills the process, so it
//! has to be known beforehand.

use std::fs;
use std::path::{Component, Path};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The bytes that this process may use, or `u64::MAX` where the system does not say.
pub fn usable_memory() -> u64 {
    // Read once, since that takes longer than a small solve. A lock could be held across `fork`.
    static BYTES: AtomicU64 = AtomicU64::new(0);
    if BYTES.load(Relaxed) == 0 {
        let limits = [physical_memory(), cgroup_limit(Path::new("/"))];
        BYTES.store(limits.into_iter().flatten().min().unwrap_or(u64::MAX), Relaxed);
    }
    BYTES.load(Relaxed)
}

#[cfg(unix)]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` only reads settings of the system.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok().filter(|&n| n > 0);
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

#[cfg(not(unix))]
fn physical_memory() -> Option<u64> {
    None
}

/// The lowest limit on this process's control group or on one above it, in the file system at `root`.
fn cgroup_limit(root: &Path) -> Option<u64> {
    let read = |name| fs::read(root.join("proc/self").join(name)).ok();
    let (groups, mounts) = (read("cgroup")?, read("mountinfo")?);
    let (groups, mounts) = (String::from_utf8_lossy(&groups), String::from_utf8_lossy(&mounts));
    mounts.lines().filter_map(|mount| limit_in_mount(root, mount, &groups)).min()
}

/// The same in one mounted hierarchy, given its line of `mountinfo`, whose fields proc(5) lists.
fn limit_in_mount(root: &Path, mount: &str, groups: &str) -> Option<u64> {
    let (place, file_system) = mount.split_once(" - ")?;
    let controller = match file_system.split(' ').collect::<Vec<_>>()[..] {
        // The unified hierarchy of version 2 is listed with an empty controller.
        ["cgroup2", ..] => "",
        ["cgroup", _, options, ..] if lists(options, "memory") => "memory",
        _ => return None,
    };
    let group = groups.lines().find_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        lists(controllers, controller).then_some(group)
    })?;
    // A container mounts only the part of the hierarchy from its own group down.
    let mut fields = place.split(' ').skip(3).map(unescape);
    let (mounted_group, mount_point) = (fields.next()?, fields.next()?);
    let below = Path::new(group).strip_prefix(mounted_group).ok()?;
    if below.components().any(|part| part == Component::ParentDir) {
        return None;
    }
    let top = root.join(mount_point.trim_start_matches('/'));
    below.ancestors().filter_map(|group| limit_of_group(&top.join(group))).min()
}

fn limit_of_group(directory: &Path) -> Option<u64> {
    let limit = |(file, key): (&str, &str)| {
        let text = fs::read_to_string(directory.join(file)).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.trim().parse().ok()
    };
    let sources = [
        // Version 2 kills above the first and throttles above the second. No limit reads "max".
        ("memory.max", ""),
        ("memory.high", ""),
        // Version 1 also tells the limit of groups above the mount.
        ("memory.limit_in_bytes", ""),
        ("memory.stat", "hierarchical_memory_limit "),
    ];
    sources.into_iter().filter_map(limit).min()
}

fn lists(list: &str, item: &str) -> bool {
    list.split(',').any(|listed| listed == item)
}

/// Undoes the octal escapes of `mountinfo`. The backslash comes last, so that it starts no other.
fn unescape(field: &str) -> String {
    [("\\040", " "), ("\\011", "\t"), ("\\012", "\n"), ("\\134", "\\")]
        .iter()
        .fold(field.into(), |text: String, (escape, letter)| text.replace(escape, letter))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    const UNIFIED: &str = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw";
    const NO_LIMIT_V1: &str = "9223372036854771712\n";

    /// The limit in a mock file system, whose `files` are under /sys/fs/cgroup.
    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let name = format!("hier_eig-cgroup-{}-{}", std::process::id(), NEXT.fetch_add(1, Relaxed));
        let root = std::env::temp_dir().join(name);
        let write = |directory: &str, (file, text): (&str, &str)| {
            let path = root.join(directory).join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("proc/self", ("cgroup", groups));
        write("proc/self", ("mountinfo", &format!("22 1 8:1 / / rw - ext4 disk rw\n{mounts}\n")));
        files.iter().for_each(|&file| write("sys/fs/cgroup", file));
        let limit = cgroup_limit(&root);
        fs::remove_dir_all(root).unwrap();
        limit
    }

    #[test]
    fn the_lowest_limit_of_nested_groups_holds() {
        let nested = |job, step| {
            let files = [
                ("slurm/memory.max", "9000\n"),
                ("slurm/job:1/memory.max", job),
                ("slurm/job:1/step/memory.max", step),
                ("slurm/job:2/memory.max", "1\n"),
            ];
            limit("0::/slurm/job:1/step\n", UNIFIED, &files)
        };
        assert_eq!(nested("4000\n", "max\n"), Some(4000));
        assert_eq!(nested("4000\n", "3000\n"), Some(3000));
        assert_eq!(nested("max\n", "20000\n"), Some(9000));
    }

    #[test]
    fn a_container_finds_its_limit_at_the_mount() {
        let files = [("memory.max", "5000\n"), ("memory.high", "4500\n")];
        assert_eq!(limit("0::/\n", UNIFIED, &files), Some(4500));
        let mount = "31 30 0:27 /my\\040pod/a /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory";
        let own = ("memory/memory.limit_in_bytes", "7000\n");
        assert_eq!(limit("4:memory:/my pod/a\n", mount, &[own]), Some(7000));
        let above = ("memory/memory.stat", "cache 1\nhierarchical_memory_limit 6000\n");
        assert_eq!(limit("4:memory:/my pod/a\n", mount, &[own, above]), Some(6000));
    }

    #[test]
    fn version_1_is_found_among_other_hierarchies() {
        let mounts = "30 24 0:26 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n\
                      31 24 0:27 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      32 24 0:28 / /sys/fs/cgroup/both rw - cgroup cgroup rw,blkio,memory";
        let files = [
            ("both/memory.limit_in_bytes", NO_LIMIT_V1),
            ("both/job/memory.limit_in_bytes", "8000\n"),
            ("both/job/step/memory.limit_in_bytes", NO_LIMIT_V1),
            ("both/other/memory.limit_in_bytes", "1\n"),
        ];
        let groups = "5:cpu:/other\n4:blkio,memory:/job/step\n0::/other\n";
        assert_eq!(limit(groups, mounts, &files), Some(8000));
    }

    #[test]
    fn what_does_not_apply_is_no_limit() {
        assert_eq!(limit("0::/job\n", UNIFIED, &[("job/memory.max", "max\n")]), None);
        assert_eq!(limit("0::/job\n", "", &[("job/memory.max", "1\n")]), None);
        assert_eq!(limit("0::/../job\n", UNIFIED, &[("memory.max", "1\n")]), None);
        assert_eq!(limit("nonsense", UNIFIED, &[("memory.max", "1\n")]), None);
    }
}
