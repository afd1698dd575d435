/* A steadyfront worker.
 *
 * Build: cc worker.c -o worker $(pkg-config --cflags --libs libzmq msgpack) -lm
 * Usage: ./worker CONNECTION_FILE
 */
#include <math.h>
#include <msgpack.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

/* Your simulator goes here. It returns NULL, or the reason why it failed. */
static const char *simulate(double left, double right, double height, double *volume, double *stress) {
    if (!(left > 0 && right > 0 && height > 0)) return "left, right and height must be positive numbers";
    double long_bar = hypot(4, height), short_bar = hypot(1, height);
    *volume = left * long_bar + right * short_bar;
    *stress = fmax(20 * long_bar / left, 80 * short_bar / right) / height;
    return NULL;
}

static void *dealer;
static msgpack_sbuffer outgoing;
static msgpack_packer packer;

static void fail(const char *what) {
    fprintf(stderr, "%s: %s\n", what, zmq_strerror(zmq_errno()));
    exit(1);
}

/* A string of connection.json, or NULL. None of them holds a quote or an escape. */
static char *setting(const char *json, const char *quoted_key) {
    const char *key = strstr(json, quoted_key);
    const char *quote = key ? strchr(key + strlen(quoted_key), '"') : NULL;
    return quote ? strndup(quote + 1, strcspn(quote + 1, "\"")) : NULL;
}

static int is_text(msgpack_object object, const char *text) {
    return object.type == MSGPACK_OBJECT_STR && object.via.str.size == strlen(text) &&
           memcmp(object.via.str.ptr, text, strlen(text)) == 0;
}

static msgpack_object field(msgpack_object map, const char *key) {
    for (uint32_t i = 0; map.type == MSGPACK_OBJECT_MAP && i < map.via.map.size; i++)
        if (is_text(map.via.map.ptr[i].key, key)) return map.via.map.ptr[i].val;
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

static double number(msgpack_object object) {
    if (object.type == MSGPACK_OBJECT_POSITIVE_INTEGER) return (double)object.via.u64;
    if (object.type == MSGPACK_OBJECT_NEGATIVE_INTEGER) return (double)object.via.i64;
    return object.type == MSGPACK_OBJECT_FLOAT64 ? object.via.f64 : NAN;
}

static void pack_text(const char *text) { msgpack_pack_str_with_body(&packer, text, strlen(text)); }

static void send_packed(void) {
    if (zmq_send(dealer, outgoing.data, outgoing.size, 0) < 0) fail("The run has been away for an hour");
    msgpack_sbuffer_clear(&outgoing);
}

static void send_ready(const char *token) {
    char name[32];
    snprintf(name, sizeof name, "c-%ld", (long)getpid());
    msgpack_pack_map(&packer, 5);
    pack_text("type"), pack_text("ready");
    pack_text("protocol"), msgpack_pack_int(&packer, 1);
    pack_text("token"), pack_text(token);
    pack_text("slots"), msgpack_pack_int(&packer, 1);
    pack_text("name"), pack_text(name);
    send_packed();
}

static void evaluate(msgpack_object job) {
    msgpack_object x = field(job, "x");
    double volume = 0, stress = 0;
    const char *error = simulate(number(field(x, "left")), number(field(x, "right")),
                                 number(field(x, "height")), &volume, &stress);
    msgpack_pack_map(&packer, 2);
    pack_text("type"), pack_text("results");
    pack_text("results"), msgpack_pack_array(&packer, 1);
    msgpack_pack_map(&packer, 2);
    pack_text("ticket"), msgpack_pack_object(&packer, field(job, "ticket"));
    if (error) {
        pack_text("error"), pack_text(error);
    } else {
        pack_text("y"), msgpack_pack_map(&packer, 2);
        pack_text("volume"), msgpack_pack_double(&packer, volume);
        pack_text("stress"), msgpack_pack_double(&packer, stress);
    }
    send_packed();
}

/* Returns the exit status, or -1 to go on. */
static int act_on(msgpack_object message) {
    msgpack_object type = field(message, "type"), jobs = field(message, "jobs");
    if (is_text(type, "evaluate") && jobs.type == MSGPACK_OBJECT_ARRAY)
        for (uint32_t i = 0; i < jobs.via.array.size; i++) evaluate(jobs.via.array.ptr[i]);
    if (is_text(type, "reject")) {
        fputs("The run refuses this worker: ", stderr);
        msgpack_object_print(stderr, field(message, "reason"));
        fputs("\n", stderr);
        return 2;
    }
    return is_text(type, "stop") ? 0 : -1;
}

static void set_number(int option, int value) { zmq_setsockopt(dealer, option, &value, sizeof value); }

static void set_key(int option, char *key) {
    if (key && zmq_setsockopt(dealer, option, key, strlen(key) + 1) < 0) fail("A CURVE key");
    free(key);
}

int main(int argc, char **argv) {
    char json[4096] = "";
    FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
    if (file) json[fread(json, 1, sizeof json - 1, file)] = '\0', fclose(file);
    char *address = setting(json, "\"address\""), *token = setting(json, "\"token\"");
    if (!address || !token) {
        fputs("Usage: worker CONNECTION_FILE\n", stderr);
        return 2;
    }

    dealer = zmq_socket(zmq_ctx_new(), ZMQ_DEALER);
    /* With ZMQ_IMMEDIATE, a send waits for the run to be there, for an hour at most. */
    set_number(ZMQ_IMMEDIATE, 1);
    set_number(ZMQ_SNDTIMEO, 3600 * 1000);
    set_number(ZMQ_RCVTIMEO, 3000);
    set_number(ZMQ_IPV6, strchr(address, '[') != NULL);
    set_key(ZMQ_CURVE_SERVERKEY, setting(json, "\"server_public_key\""));
    set_key(ZMQ_CURVE_PUBLICKEY, setting(json, "\"client_public_key\""));
    set_key(ZMQ_CURVE_SECRETKEY, setting(json, "\"client_secret_key\""));
    if (zmq_connect(dealer, address) < 0) fail(address);

    msgpack_sbuffer_init(&outgoing);
    msgpack_packer_init(&packer, &outgoing, msgpack_sbuffer_write);
    send_ready(token);
    int status = -1;
    while (status < 0) {
        zmq_msg_t frame;
        msgpack_unpacked message;
        zmq_msg_init(&frame);
        msgpack_unpacked_init(&message);
        if (zmq_msg_recv(&frame, dealer, 0) < 0)
            send_ready(token); /* Idle for three seconds. */
        else if (msgpack_unpack_next(&message, zmq_msg_data(&frame), zmq_msg_size(&frame), NULL) > 0)
            status = act_on(message.data);
        msgpack_unpacked_destroy(&message);
        zmq_msg_close(&frame);
    }
    return status;
}
