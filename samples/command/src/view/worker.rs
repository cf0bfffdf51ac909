//! A thread that works on the newest job that it was given, and drops the others.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use crate::Result;

/// Dropping it cancels its job, and does not wait.
pub(super) struct Worker<Job, News> {
    jobs: Sender<(u64, Job)>,
    messages: Receiver<(u64, Message<News>)>,
    shared: Newest,
    is_busy: bool,
    thread: JoinHandle<()>,
}

/// A job's way to the window.
pub(super) struct Link<'a, News> {
    number: u64,
    shared: &'a Shared,
    send: &'a (dyn Fn(u64, Message<News>) + Sync),
}

enum Message<News> {
    Early(News),
    Last(std::result::Result<News, String>),
}

#[derive(Default)]
struct Shared {
    newest: AtomicU64,
    progress_bits: AtomicU32,
}

struct Newest(Arc<Shared>);

impl Newest {
    fn supersede(&self) -> u64 {
        self.0.progress_bits.store(0, Relaxed);
        self.0.newest.fetch_add(1, Relaxed) + 1
    }
}

impl Drop for Newest {
    fn drop(&mut self) {
        self.supersede();
    }
}

impl<News> Link<'_, News> {
    /// Sends a first result, before the job's last.
    pub(super) fn send_early(&self, news: News) {
        (self.send)(self.number, Message::Early(news));
    }

    /// A job that is no longer wanted ends here, by unwinding, from whichever of its threads calls this.
    pub(super) fn report(&self, share_done: f32) {
        if self.shared.newest.load(Relaxed) != self.number {
            resume_unwind(Box::new(()));
        }
        self.shared.progress_bits.store(share_done.to_bits(), Relaxed);
    }
}

impl<Job: Send + 'static, News: Send + 'static> Worker<Job, News> {
    /// `window` is woken whenever there is news.
    pub(super) fn new(
        window: &egui::Context,
        mut work: impl FnMut(Job, &Link<News>) -> Result<News> + Send + 'static,
    ) -> Result<Self> {
        let ((jobs, waiting), (sender, messages)) = (channel::<(u64, Job)>(), channel());
        let (shared, window) = (Arc::<Shared>::default(), window.clone());
        let newest = Newest(shared.clone());
        // In a pool that they shared, a short job would queue behind a bake.
        let pool = rayon::ThreadPoolBuilder::new().build()?;
        let serve = move || {
            let send = |number, message| {
                sender.send((number, message)).ok();
                window.request_repaint();
            };
            for (number, job) in waiting.iter().filter(|job| job.0 == shared.newest.load(Relaxed)) {
                let link = Link { number, shared: &shared, send: &send };
                let run = || pool.install(|| work(job, &link).map_err(|error| error.to_string()));
                let result = catch_unwind(AssertUnwindSafe(run));
                send(
                    number,
                    Message::Last(result.unwrap_or_else(|_| Err("a background job panicked".into()))),
                );
            }
        };
        let thread = std::thread::Builder::new().spawn(serve)?;
        Ok(Self { jobs, messages, shared: newest, is_busy: false, thread })
    }

    /// Cancels the job before it.
    pub(super) fn start(&mut self, job: Job) {
        self.is_busy = self.jobs.send((self.shared.supersede(), job)).is_ok();
    }

    pub(super) fn cancel(&mut self) {
        self.shared.supersede();
        self.is_busy = false;
    }

    /// The newest job's next news.
    pub(super) fn poll(&mut self) -> Option<Result<News>> {
        let newest = self.shared.0.newest.load(Relaxed);
        Some(match self.messages.try_iter().find(|message| message.0 == newest)?.1 {
            Message::Early(news) => Ok(news),
            Message::Last(result) => {
                self.is_busy = false;
                result.map_err(Into::into)
            }
        })
    }

    /// The share done of a job whose last news has not been polled.
    pub(super) fn progress(&self) -> Option<f32> {
        self.is_busy.then(|| f32::from_bits(self.shared.0.progress_bits.load(Relaxed)))
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_busy
    }

    /// Waits for the thread, which drops what `work` holds.
    pub(super) fn join(self) {
        drop((self.shared, self.jobs));
        self.thread.join().ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_job_ends_the_running_one_and_skips_those_that_wait() {
        let ((started, starts), (open, gate)) = (channel(), channel());
        let work = move |job: u32, link: &Link<u32>| {
            started.send(job).unwrap();
            if job == 1 {
                link.send_early(job);
                gate.recv().unwrap()
            }
            link.report(0.5);
            started.send(10 * job).unwrap();
            Ok(job)
        };
        let mut worker = Worker::new(&egui::Context::default(), work).unwrap();
        worker.start(1);
        assert_eq!(starts.recv(), Ok(1));
        (2..=4).for_each(|job| worker.start(job));
        open.send(()).unwrap();
        let news = std::iter::repeat_with(|| worker.poll()).flatten().next();
        assert_eq!((news.unwrap().unwrap(), worker.is_busy()), (4, false));
        worker.join();
        assert_eq!(Vec::from_iter(starts), [4, 40]);
    }
}
