/* A Modbus TCP server on libmodbus, which shares no code with the gateway. It prints its port.
   Each table has the addresses 0 to 299. Input register i starts as the argument i + 1, in hex,
   and every third discrete input is on. */
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/select.h>
#include <unistd.h>

int main(int count, char **arguments) {
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *tables = modbus_mapping_new(300, 300, 300, 300);
    int listener = modbus_tcp_listen(context, 8);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    fd_set open;

    for (int i = 1; i < count; i++)
        tables->tab_input_registers[i - 1] = strtol(arguments[i], NULL, 16);
    for (int i = 0; i < 300; i++) tables->tab_input_bits[i] = i % 3 == 0;
    if (getsockname(listener, (struct sockaddr *)&address, &size)) return 1;
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    FD_ZERO(&open);
    FD_SET(listener, &open);
    for (;;) {
        fd_set ready = open;
        if (select(FD_SETSIZE, &ready, NULL, NULL, NULL) < 0) return 1;
        for (int client = 0; client < FD_SETSIZE; client++) {
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            if (!FD_ISSET(client, &ready)) continue;
            if (client == listener) {
                int accepted = accept(listener, NULL, NULL);
                FD_SET(accepted, &open);
                continue;
            }
            modbus_set_socket(context, client);
            int length = modbus_receive(context, request);
            if (length > 0) modbus_reply(context, request, length, tables);
            if (length < 0) {
                close(client);
                FD_CLR(client, &open);
            }
        }
    }
}
