//! How ranks on one machine divide the processors that their job was given.

/// No machine has more.
const MOST_PROCESSORS: usize = 8192;

/// From a list such as `0-3,8`: one for each processor that is in it, and zero for the others.
fn parse(list: &str) -> Vec<u32> {
    let mut flags = vec![0; MOST_PROCESSORS];
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        if let (Ok(first), Ok(last)) = (first.parse::<usize>(), last.parse::<usize>()) {
            flags.iter_mut().take(last.saturating_add(1)).skip(first).for_each(|flag| *flag = 1);
        }
    }
    flags
}

fn available() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processors that this process may run on.
pub fn allowed() -> Vec<u32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    list.map_or_else(|| parse(&format!("0-{}", available() - 1)), parse)
}

/// Each of its `own` processors counts by the number of its `users`. So it does not matter whether the
/// launcher has bound each rank to its own, or left them all on the job's.
fn share_of(own: &[u32], users: &[u32]) -> f64 {
    own.iter().zip(users).map(|(&own, &users)| f64::from(own) / f64::from(users.max(1))).sum()
}

/// The threads for one of so many `ranks`.
pub fn fair_share(own: &[u32], users: &[u32], ranks: usize) -> usize {
    // A quota of processor time is the job's too.
    let has_quota = available() < own.iter().sum::<u32>() as usize;
    let quota = if has_quota { available() / ranks } else { usize::MAX };
    ((share_of(own, users) + 1e-9) as usize).min(quota).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_the_processors_of_their_job_however_they_are_bound() {
        let share = |lists: &[&str]| {
            let all: Vec<Vec<u32>> = lists.iter().map(|list| parse(list)).collect();
            let users: Vec<u32> =
                (0..MOST_PROCESSORS).map(|cpu| all.iter().map(|own| own[cpu]).sum()).collect();
            share_of(&all[0], &users)
        };
        assert_eq!(share(&["8-15"; 4]), 2.0);
        assert_eq!(share(&["0-3", "4-7", "8-11"]), 4.0);
        assert_eq!(share(&["0-5,64-65", "0-5,64-65", "32-39", "32-39"]), 4.0);
    }
}
