/* A thread that writes and syncs one record at a time. syncer.py says how it is used.

   It never takes the interpreter's lock. A Python thread needs that before each system call, and
   compiled code does not give it up, so the disk would stand idle while a batch was being read. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

enum { PIECES = 3, UNFINISHED = -1 };

typedef struct {
  int handle;
  long long offset;
  struct iovec pieces[PIECES];
  const char *note_path, *note;
  Py_ssize_t note_bytes;
} Job;

typedef struct {
  PyObject_HEAD
  /* The arguments of `start`, which own the job's bytes, until its outcome has been collected. */
  PyObject *arguments;
  int finished[2]; /* a pipe, which gets a byte for each job */
  int has_thread;
  pthread_t thread;
  pthread_mutex_t lock; /* guards the rest */
  pthread_cond_t changed;
  int has_job, stopping, error;
  double took_seconds;
  Job job;
} SyncThread;

static double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* This and the next return an errno, or 0. */
static int write_pieces(Job *job) {
  struct iovec *piece = job->pieces, *end = piece + PIECES;
  for (size_t done = 0;; job->offset += (long long)done) {
    /* Go on after a short write: a full disk takes what fits, and fails only on the next call. */
    for (; piece < end && done >= piece->iov_len; piece++) done -= piece->iov_len;
    if (piece == end) return 0;
    piece->iov_base = (char *)piece->iov_base + done;
    piece->iov_len -= done;
    ssize_t written = pwritev(job->handle, piece, (int)(end - piece), (off_t)job->offset);
    if (written < 0 && errno != EINTR) return errno;
    done = written < 0 ? 0 : (size_t)written;
  }
}

static int sync_file(int handle) {
  for (;;) {
#if defined(__APPLE__)
    if (fcntl(handle, F_FULLFSYNC) != -1) return 0; /* fsync leaves the data in the drive's cache */
#else
    if (fdatasync(handle) == 0) return 0;
#endif
    if (errno != EINTR) return errno;
  }
}

/* As `write_reached`: a failure leaves less evidence, and stops nothing. */
static void write_note(const Job *job) {
  Job note = {open(job->note_path, O_RDWR | O_CREAT | O_CLOEXEC, 0640), 0,
              {{(void *)job->note, (size_t)job->note_bytes}}, NULL, NULL, 0};
  if (note.handle < 0) return;
  write_pieces(&note);
  close(note.handle);
}

static void *serve(void *argument) {
  SyncThread *self = argument;
  for (;;) {
    pthread_mutex_lock(&self->lock);
    while (!self->has_job && !self->stopping) pthread_cond_wait(&self->changed, &self->lock);
    Job job = self->job;
    int has_job = self->has_job;
    self->has_job = 0;
    pthread_mutex_unlock(&self->lock);
    if (!has_job) return NULL;

    double began = seconds_now();
    int error = write_pieces(&job);
    if (!error) error = sync_file(job.handle);
    if (!error && job.note_bytes) write_note(&job);

    pthread_mutex_lock(&self->lock);
    self->error = error;
    self->took_seconds = seconds_now() - began;
    pthread_mutex_unlock(&self->lock);
    while (write(self->finished[1], "", 1) < 0 && errno == EINTR) continue;
  }
}

static PyObject *start(SyncThread *self, PyObject *arguments) {
  if (self->arguments) return PyErr_Format(PyExc_RuntimeError, "records go one at a time");
  Job job;
  PyObject *pieces[PIECES], *note_path, *note;
  if (!PyArg_ParseTuple(arguments, "iLSSSSS", &job.handle, &job.offset, &pieces[0], &pieces[1],
                        &pieces[2], &note_path, &note))
    return NULL;
  for (int i = 0; i < PIECES; i++)
    job.pieces[i] = (struct iovec){PyBytes_AS_STRING(pieces[i]), PyBytes_GET_SIZE(pieces[i])};
  job.note_path = PyBytes_AS_STRING(note_path);
  job.note = PyBytes_AS_STRING(note);
  job.note_bytes = PyBytes_GET_SIZE(note);
  self->arguments = Py_NewRef(arguments);
  Py_INCREF(self); /* so that nothing is freed under a write, and nobody waits for a hung disk */
  pthread_mutex_lock(&self->lock);
  self->job = job;
  self->has_job = 1;
  pthread_mutex_unlock(&self->lock);
  pthread_cond_signal(&self->changed);
  Py_RETURN_NONE;
}

static PyObject *collect(SyncThread *self, PyObject *wait) {
  long wait_ms = PyLong_AsLong(wait);
  if (wait_ms == -1 && PyErr_Occurred()) return NULL;
  if (wait_ms > 0 && self->arguments) {
    struct pollfd watch = {self->finished[0], POLLIN, 0};
    Py_BEGIN_ALLOW_THREADS
    poll(&watch, 1, (int)Py_MIN(wait_ms, INT_MAX));
    Py_END_ALLOW_THREADS
  }
  char byte;
  if (read(self->finished[0], &byte, 1) != 1) return PyLong_FromLong(UNFINISHED);
  pthread_mutex_lock(&self->lock);
  int error = self->error;
  pthread_mutex_unlock(&self->lock);
  Py_CLEAR(self->arguments);
  Py_DECREF(self); /* the caller still has its own reference */
  return PyLong_FromLong(error);
}

static PyObject *took_seconds(SyncThread *self, PyObject *unused) {
  pthread_mutex_lock(&self->lock);
  double seconds = self->took_seconds;
  pthread_mutex_unlock(&self->lock);
  return PyFloat_FromDouble(seconds);
}

static PyObject *file_number(SyncThread *self, PyObject *unused) {
  return PyLong_FromLong(self->finished[0]);
}

/* Returns an errno, or 0. */
static int begin_thread(SyncThread *self) {
  int ends[2];
  if (pipe(ends) < 0) return errno;
  for (int i = 0; i < 2; i++) fcntl(self->finished[i] = ends[i], F_SETFD, FD_CLOEXEC);
  if (fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0) return errno;
  /* Signals are for the interpreter's threads. */
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  int error = pthread_create(&self->thread, NULL, serve, self);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  self->has_thread = !error;
  return error;
}

static PyObject *new_thread(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
  SyncThread *self = (SyncThread *)type->tp_alloc(type, 0);
  if (!self) return NULL;
  self->finished[0] = self->finished[1] = -1;
  pthread_mutex_init(&self->lock, NULL);
  pthread_cond_init(&self->changed, NULL);
  int error = begin_thread(self);
  if (!error) return (PyObject *)self;
  Py_DECREF(self);
  errno = error;
  return PyErr_SetFromErrno(PyExc_OSError);
}

static void free_thread(SyncThread *self) {
  if (self->has_thread) {
    pthread_mutex_lock(&self->lock);
    self->stopping = 1;
    pthread_mutex_unlock(&self->lock);
    pthread_cond_signal(&self->changed);
    pthread_join(self->thread, NULL);
  }
  pthread_cond_destroy(&self->changed);
  pthread_mutex_destroy(&self->lock);
  for (int i = 0; i < 2; i++)
    if (self->finished[i] >= 0) close(self->finished[i]);
  Py_TYPE(self)->tp_free((PyObject *)self);
}

static PyMethodDef methods[] = {
    {"start", (PyCFunction)(void (*)(void))start, METH_VARARGS, NULL},
    {"collect", (PyCFunction)(void (*)(void))collect, METH_O, NULL},
    {"took_seconds", (PyCFunction)(void (*)(void))took_seconds, METH_NOARGS, NULL},
    {"fileno", (PyCFunction)(void (*)(void))file_number, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyTypeObject thread_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "strikegate.journal._syncer.SyncThread",
    .tp_basicsize = sizeof(SyncThread),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_thread,
    .tp_dealloc = (destructor)free_thread,
    .tp_methods = methods,
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_syncer", NULL, -1, NULL};

PyMODINIT_FUNC PyInit__syncer(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &thread_type) < 0) Py_CLEAR(module);
  return module;
}
