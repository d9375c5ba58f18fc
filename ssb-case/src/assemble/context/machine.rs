//! The memory that a process may take, which a batch system limits and other ranks share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use ssb_core::Ranks;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// The share of an address space that may be planned for. Past its limit even a passing allocation ends the process.
const USABLE: f64 = 0.9;

/// A control group's limit, which holds for all the processes below it together.
#[derive(Debug, PartialEq)]
struct GroupLimit {
    bytes: u64,
    folder: PathBuf,
}

/// The tightest limit of the groups that `membership`, the text of `/proc/self/cgroup`, names and of
/// those above them. A job's limit is on a group between the process's own and the root.
fn group_limit(membership: &str, mount: &Path) -> Option<GroupLimit> {
    let limits = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A container sees its own group as the root, under the host's name for it.
        let folders =
            Path::new(group.trim_start_matches('/')).ancestors().map(move |group| root.join(group));
        Some(folders.filter_map(move |folder| {
            let bytes = std::fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok()?;
            Some(GroupLimit { bytes, folder })
        }))
    });
    limits.flatten().min_by_key(|limit| limit.bytes)
}

/// How many ranks give the same `key`.
fn sharers(ranks: &Ranks, key: impl Hash) -> f64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    // It travels as a double.
    let machine = (hasher.finish() >> 12) as usize;
    ranks.counts(machine).into_iter().filter(|&other| other == machine).count() as f64
}

/// What tells one control group from another, even where each is the root of its container.
fn identity(folder: &Path) -> Option<u64> {
    #[cfg(unix)]
    return folder.metadata().ok().map(|found| std::os::unix::fs::MetadataExt::ino(&found));
    #[cfg(not(unix))]
    return folder.exists().then_some(0);
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

fn number_after(key: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// What a limit on address space leaves for data now. Threads and the program take up much that they never fill.
pub(crate) fn address_space() -> Option<f64> {
    let limit = number_after("Max address space", &read("/proc/self/limits"))?;
    let status = read("/proc/self/status");
    let [mapped, filled] =
        ["VmSize:", "VmRSS:"].map(|key| number_after(key, &status).unwrap_or(0) << 10);
    Some(USABLE * limit.saturating_sub(mapped.saturating_sub(filled)) as f64)
}

/// The lesser of this rank's share of the machine and its share of its job. Every rank calls it.
pub(crate) fn memory_limit(ranks: &Ranks) -> Option<f64> {
    let ram = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let installed = System::new_with_specifics(ram).ok().map(|system| system.total_memory());
    let group = group_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));

    let boot = Some(read("/proc/sys/kernel/random/boot_id")).filter(|boot| !boot.is_empty());
    let machine = boot.or_else(|| System::host_name().ok());
    let on_machine = sharers(ranks, &machine);
    let in_group = sharers(ranks, (&machine, group.as_ref().map(|group| identity(&group.folder))));
    [(installed, on_machine), (group.map(|group| group.bytes), in_group)]
        .into_iter()
        .filter_map(|(bytes, sharers)| Some(bytes.filter(|&bytes| bytes > 0)? as f64 / sharers))
        .reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_of_a_job_is_found_above_the_group_of_its_task() {
        let mount = tempfile::tempdir().unwrap();
        let limits = [
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/step_0/task_1/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "10\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/job_9/memory.limit_in_bytes", "3000\n"),
        ];
        for (file, limit) in limits.map(|(file, limit)| (mount.path().join(file), limit)) {
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        let found = |membership| group_limit(membership, mount.path());
        let job = GroupLimit { bytes: 4000, folder: mount.path().join("slurm/job_7") };
        assert_eq!(found("0::/slurm/job_7/step_0/task_1\n"), Some(job));
        assert_eq!(
            found("5:cpu:/slurm/job_8\n4:memory:/slurm/job_9/step_0\n0::/\n").unwrap().bytes,
            3000
        );
        assert_eq!(found("0::/user.slice\n"), None);
    }
}
